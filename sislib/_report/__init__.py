"""An assessment in words and pictures. No statistics are done here."""
