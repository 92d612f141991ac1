"""Results as text and as HTML."""

from bivexp._base.tables import Table


def test_labels_go_left_and_figures_right():
    table = Table("Title", ("name", "value"), [["a", 1 / 3], ["longer", 12]], ["note"])
    assert table.text().splitlines() == [
        "Title",
        "name       value",
        "a       0.333333",
        "longer        12",
        "note",
    ]


def test_all_text_is_escaped_in_html():
    html = Table("<i>", ["<i>"], [["<i>"]], ["<i>"]).html()
    assert html.count("&lt;i&gt;") == 4
