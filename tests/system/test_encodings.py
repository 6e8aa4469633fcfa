import pytest

from mosaic.system.encodings import decoded


@pytest.mark.parametrize("stray", [b"", b"\nJos\xe9\n", b"\n\x81 \n"])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("café", "utf-8"),
        ("さ", "utf-8"),
        ("さ", "cp932"),
        ("山川", "cp932"),
        ("さくら", "euc_jp"),
        ("naïve garçon à “Grüße”—", "cp1252"),
        ("月亮代表我的心", "gbk"),
        ("月亮代表我的心", "big5"),
        ("아리랑 아라리요", "euc_kr"),
        ("Калинка моя", "cp1251"),
    ],
)
def test_a_stray_byte_does_not_change_how_the_rest_is_read(text, encoding, stray):
    assert decoded(text.encode(encoding) + stray).startswith(text)


@pytest.mark.parametrize("declared", ["utf-16", "no-such-thing", "hex", "utf-8"])
def test_a_wrong_declaration_is_not_believed(declared):
    assert decoded("さくら".encode("cp932"), declared) == "さくら"
