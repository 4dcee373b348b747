"""The page, its figures and the workbooks, from aggregate tables alone."""
