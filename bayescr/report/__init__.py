"""Results for people: tables, plots and the HTML page. Matplotlib is imported only to draw."""
