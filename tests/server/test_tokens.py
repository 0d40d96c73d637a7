import pytest

from railmend.errors import InputError
from railmend.server.tokens import Right, read_tokens, right_of

A, B, C = "a" * 16, "b" * 16, "c" * 512


def test_a_file_of_tokens(tmp_path):
    (file := tmp_path / "tokens").write_bytes(f"\ufeff# the displays\r\nread {A}\r\n\r\nsend {B}\r\n{C}".encode())
    tokens = read_tokens(file)
    offers = (A, B, C, A[1:], "", "ä")
    assert [right_of(offer.encode(), tokens) for offer in offers] == [1, 2, 2, *[Right.NONE] * 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# none\n", "holds no token"),
        (f"write {A}", "line 1: expected 'read TOKEN' or 'send TOKEN'"),
        (f"\nread {A[1:]}", "line 2: a token is 16 to 512"),
        (f"read {A}\nsend {A}", "line 2: this token is listed twice"),
    ],
)
def test_a_bad_file_is_refused_without_being_quoted(tmp_path, text, message):
    (file := tmp_path / "tokens").write_text(text)
    with pytest.raises(InputError, match=message) as raised:
        read_tokens(file)
    assert "aaaa" not in str(raised.value)
