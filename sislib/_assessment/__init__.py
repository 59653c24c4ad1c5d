"""The report's judgement: verdicts, advice and findings."""
