"""Quality control: the page and the PDF of a result folder."""
