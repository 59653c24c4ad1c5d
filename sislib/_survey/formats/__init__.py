"""One file for each format of workbook. Each gives its worksheets as `Page`s."""
