"""What a page looks like on paper."""

import io

import pdfplumber


def printed(page, paper):
    """Return the printout's text, and how near to the paper's edge anything comes, in points."""
    with pdfplumber.open(io.BytesIO(page.pdf(format=paper))) as document:
        text = " ".join(
            sheet.extract_text(use_text_flow=True) for sheet in document.pages
        )
        margin = min(
            min(mark["x0"], sheet.width - mark["x1"])
            for sheet in document.pages
            for mark in sheet.chars + sheet.curves + sheet.lines
        )
    return " ".join(text.split()), margin
