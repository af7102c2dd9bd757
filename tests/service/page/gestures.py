"""What a user does on the page."""

import csv
import io

import pytest
from playwright.sync_api import expect

PHONE = {"width": 360, "height": 700}
DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
  document.getElementById("drop").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def tab_to(page, control):
    """Reach a control with the Tab key alone."""
    expect(control).to_be_visible()
    for _ in range(80):
        page.keyboard.press("Tab")
        if control.evaluate("control => control === document.activeElement"):
            return
    pytest.fail(f"the keyboard does not reach {control}")


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("button", name=name).press("Enter")
    return download.value.path()


def saved_curve(page, button="Save as CSV"):
    rows = list(csv.DictReader(io.StringIO(downloaded(page, button).read_text())))
    return {name: [float(row[name]) for row in rows] for name in rows[0]}


def choose(page, at):
    for name, value in at.items():
        page.get_by_label(f"{name} as a number").fill(str(value))


def drag(page, grip, right=0.0, up=0.0):
    """By so many pixels, with the mouse."""
    grip.hover()
    box = grip.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.down()
    page.mouse.move(x + right, y - up, steps=3)
    page.mouse.up()


def fits_the_width(page):
    return page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
