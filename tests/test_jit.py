import subprocess
import sys

from sbo.core import compiled


def test_a_cached_kernel_follows_a_change_in_a_file_it_calls(tmp_path):
    header = "from sbo.core import compiled\n"
    (tmp_path / "outer.py").write_text(
        f"{header}from inner import inner\n@compiled\ndef outer():\n    return inner()\n"
    )

    def run(value):
        (tmp_path / "inner.py").write_text(f"{header}@compiled\ndef inner():\n    return {value}\n")
        code = "from outer import outer; print(outer(), len(outer.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-Bc", code], cwd=tmp_path).split()

    assert [run(1), run(1), run(2)] == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]


def test_a_kernel_compiles_where_nothing_can_be_cached(monkeypatch):
    from numba.core import caching

    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert compiled(lambda x: x + 1)(2) == 3
