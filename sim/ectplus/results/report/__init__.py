"""report.html: one page that needs no network. `page.write_report` makes it."""
