"""From a user's sheet to a `Survey`.

`files` (with `text` and `workbook`) gives rows of cells, `layout` (with `headings`) picks out the
columns, `cells`, `numerals` and `dates` interpret them, and `visits` builds the survey.
"""
