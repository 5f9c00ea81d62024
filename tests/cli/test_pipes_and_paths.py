"""Where output goes and input comes from: redirections, pipes, permissions and the home folder."""

import errno
import os
import shlex
import shutil
import stat
import struct
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import hublab
from hublab import interchange
from hublab._runtime.files import replacing

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these are the ways of POSIX")
as_root = pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="only root can give a file away")

OTHER_USER, OTHER_GROUP = 4321, 8765
HL_ORDER = "3\n2\n0\n1\n"


@pytest.fixture(autouse=True)
def labels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g.gr").write_text("p sp 3 2\na 1 2 5\na 2 3 1\n")
    labels = hublab.build(hublab.read_graph("g.gr"), order=[3, 1, 2])
    labels.save("g.hub")
    interchange.write_hl_labels(labels, "g.labels")
    return labels


def shell(line):
    command = f'hublab() {{ {shlex.quote(sys.executable)} -m hublab "$@"; }}; {line}'
    return subprocess.run(["sh", "-c", command], capture_output=True, text=True, stdin=subprocess.DEVNULL)


def names():
    return sorted(os.listdir())


@pytest.mark.parametrize(
    "redirection",
    ["/dev/stdout >> log", "- >> log", "/dev/stderr 2>> log", "/dev/fd/3 3>> log", "link >> log"],
)
def test_a_redirection_appends(cli, redirection):
    Path("log").write_text("before\n")
    os.symlink("/dev/stdout", "link")
    assert shell(f"hublab matrix g.hub -o {redirection}").returncode == 0
    assert Path("log").read_text() == "before\n" + cli("matrix", "g.hub").out


def test_output_keeps_its_place_among_other_output(cli):
    shell("{ echo before; hublab export g.hub --format hl -o /dev/stdout; echo after; } > log")
    assert Path("log").read_text() == f"before\n{Path('g.labels').read_text()}after\n"


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
@pytest.mark.parametrize("process", ["self", "child"])
def test_a_descriptor_under_proc_is_not_erased(labels, process):
    Path("log").write_bytes(b"before")
    with open("log", "ab") as log, subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=log) as child:
        labels.save(f"/proc/self/fd/{log.fileno()}" if process == "self" else f"/proc/{child.pid}/fd/1")
    assert Path("log").read_bytes() == b"before" + Path("g.hub").read_bytes()


@pytest.mark.parametrize(
    ("line", "same_as"),
    [
        ("build g.gr -o /dev/stdout | cat > out", "build g.gr -o expected"),
        ("build g.gr --json -o - > out", "build g.gr -o expected"),
        ("import g.gr g.labels -o - | cat > out", "import g.gr g.labels -o expected"),
        ("report g.hub --certificate - | cat > out", "report g.hub --certificate expected"),
        ("report g.hub --plot - | cat > out", "report g.hub --plot expected"),
        ("pareto g.gr --plot /dev/stdout > out", "pareto g.gr --plot expected"),
        ("build g.gr -o a --limit max=1 --certificate - > out", "build g.gr -o a --limit max=1 --certificate expected"),
    ],
)
def test_a_file_is_alone_on_standard_output(cli, line, same_as):
    told = cli(*same_as.split()).out
    ran = shell(f"hublab {line}")
    assert Path("out").read_bytes() == Path("expected").read_bytes()
    assert "--json" in line or told.splitlines()[0] in ran.stderr
    assert "-" not in names()


@pytest.mark.parametrize("order", ["printf '3\\n1\\n2\\n'", f"printf '{HL_ORDER}'", "cat g.hub", "gzip -c g.hub"])
def test_an_order_from_a_pipe(order):
    assert shell(f"{order} | hublab build g.gr --order - -o a.hub").returncode == 0
    assert hublab.load("a.hub").order.tolist() == [3, 1, 2]


def through_fifo(content):
    os.mkfifo("fifo")
    threading.Thread(target=Path("fifo").write_bytes, args=(content,), daemon=True).start()
    return "fifo"


def test_an_order_from_a_named_pipe(cli):
    assert cli("build", "g.gr", "--order", through_fifo(HL_ORDER.encode()), "-o", "a.hub").status == 0
    assert hublab.load("a.hub").order.tolist() == [3, 1, 2]


def test_labels_and_proofs_from_a_pipe():
    assert shell("hublab build - -o - < g.gr | hublab query - 1 3").stdout == "6\n"
    assert (
        "no labeling is below"
        in shell("hublab report g.hub --certificate - | hublab verify g.hub --certificate -").stdout
    )


@pytest.mark.parametrize(
    ("end", "more", "message"),
    [
        (0, b"", "not a hublab"),
        (0, bytes(500), "not a hublab"),
        (99, b"", "cut short"),
        (-1, b"", "cut short"),
        (None, b"!", "damaged"),
    ],
)
def test_damage_in_a_pipe(end, more, message):
    with pytest.raises(hublab.FormatError, match=message):
        hublab.load(through_fifo(Path("g.hub").read_bytes()[:end] + more))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("matrix g.hub --sources - --targets -", "only once"),
        ("matrix g.hub --sources fifo --targets ./fifo", "only once"),
        ("matrix - --sources -", "only once"),
        ("query - --pairs -", "only once"),
        ("build - --order - -o a", "only once"),
        ("build - --no-through - -o a", "only once"),
        ("import - - -o a", "only once"),
        ("verify - --certificate -", "only once"),
        ("matrix g.hub -o ./g.hub", "the label file itself"),
        ("matrix g.hub --sources g.gr -o g.gr", "--sources itself"),
        ("export g.hub --format hl -o g.hub", "the label file itself"),
        ("report g.hub --certificate g.hub", "the label file itself"),
        ("import g.gr g.labels -o g.labels", "hl's label file itself"),
        ("build g.gr -o a --limit max=1 --certificate g.gr", "the graph itself"),
        ("build g.gr -o a --limit max=1 --certificate ./a", "both write"),
        ("report g.hub --plot - --certificate /dev/stdout", "both write"),
        ("export g.hub -o -", "name a folder"),
        ("pareto g.gr -o -", "name a folder"),
        ("pareto g.gr -o fifo", "not a folder"),
        ("export g.hub -o g.gr/tables", "not a folder"),
        ("export g.hub -o absent/a --format hl", "does not exist"),
        ("build g.gr -o absent/", "cannot be written"),
        ("build g.gr -o broken", "cannot be written"),
        (f"build g.gr -o {'a' * 300}", "cannot be written"),
        ("build g.gr -o /dev/fd/999", "cannot be written"),
    ],
)
def test_paths_are_refused_before_any_work(cli, line, message):
    os.mkfifo("fifo")
    os.symlink("absent/a", "broken")
    before = names()
    ran = cli(*line.split())
    assert (ran.status, ran.out, names()) == (2, "", before)
    assert ran.err.count("\n") == 1 and message in ran.err


def test_one_pipe_under_two_names():
    ran = shell("echo 1 | hublab matrix g.hub --sources - --targets /dev/stdin")
    assert (ran.returncode, ran.stdout) == (2, "") and "only once" in ran.stderr


def test_what_may_share_a_file(cli):
    Path("nodes").write_text("1\n")
    assert cli("matrix", "g.hub", "--sources", "nodes", "--targets", "nodes").out == "source,1\n1,0\n"
    assert cli("build", "g.gr", "--order", "g.hub", "-o", "g.hub").status == 0
    assert "lower bound" in cli("report", "g.hub", "--plot", os.devnull, "--certificate", os.devnull).out


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("line", ["matrix g.hub > /dev/full", "matrix g.hub -o - > /dev/full", "info g.hub >&-"])
def test_output_that_cannot_be_written_is_one_line(line):
    ran = shell(f"hublab {line}")
    assert ran.returncode == 1 and ran.stderr.count("\n") == 1 and ran.stderr.startswith("error: ")


def mode_of(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o400, 0o666], ids=oct)
def test_a_copy_is_never_more_readable(mode):
    os.chmod("g.hub", mode)
    with replacing("g.hub"):
        (temporary,) = Path().glob(".hublab-*")
        assert mode_of(temporary) & ~(mode & 0o600) == 0
    assert mode_of("g.hub") == mode


def test_a_new_file_follows_the_umask(labels):
    before = os.umask(0o027)
    try:
        labels.save("new.hub")
    finally:
        os.umask(before)
    assert mode_of("new.hub") == 0o640


@as_root
def test_the_owner_is_kept(labels):
    os.chown("g.hub", OTHER_USER, OTHER_GROUP)
    os.chmod("g.hub", 0o640)
    labels.save("g.hub")
    assert (os.stat("g.hub").st_uid, os.stat("g.hub").st_gid, mode_of("g.hub")) == (OTHER_USER, OTHER_GROUP, 0o640)


@as_root
@pytest.mark.parametrize(("old", "new"), [(0o640, 0o600), (0o664, 0o644), (0o604, 0o600)], ids=oct)
def test_another_group_gains_nothing(labels, monkeypatch, old, new):
    def refuse(*_):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    os.chown("g.hub", OTHER_USER, OTHER_GROUP)
    os.chmod("g.hub", old)
    monkeypatch.setattr(os, "fchown", refuse)
    labels.save("g.hub")
    assert mode_of("g.hub") == new


@pytest.mark.skipif(sys.platform != "linux", reason="Linux's access lists")
def test_an_access_list_is_kept_and_none_is_inherited(labels):
    # (tag, permissions, id): the owner, one more user, the group, the mask and the others.
    rules = [(1, 6, -1), (2, 4, OTHER_USER), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    access_list = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *rule) for rule in rules)
    shutil.copy("g.hub", "plain.hub")
    try:
        os.setxattr("g.hub", "system.posix_acl_access", access_list)
        os.setxattr(".", "system.posix_acl_default", access_list)
    except OSError:
        pytest.skip("this file system has no access lists")
    labels.save("g.hub")
    labels.save("plain.hub")
    assert os.getxattr("g.hub", "system.posix_acl_access") == access_list
    assert "system.posix_acl_access" not in os.listxattr("plain.hub")


def test_a_link_stays_a_link(labels):
    Path("old").write_text("old")
    os.symlink("old", "link")
    labels.save("link")
    assert Path("link").is_symlink() and Path("old").read_bytes() == Path("g.hub").read_bytes()


def test_saving_over_a_mapped_file(monkeypatch):
    before = Path("g.hub").read_bytes(), names()
    mapped = hublab.load("g.hub")
    mapped.save("g.hub")
    assert mapped.distance(1, 3) == 6

    def as_on_windows(source, target):
        raise PermissionError(errno.EACCES, "Access is denied", source, None, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(PermissionError, match=r"mapped; .* mmap=False: 'g\.hub'"):
        mapped.save("g.hub")
    assert (Path("g.hub").read_bytes(), names()) == before


@pytest.mark.parametrize("form", [str, Path])
def test_the_home_folder(labels, cli, monkeypatch, tmp_path, form):
    (tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    labels.save(form("~/a.hub"))
    assert hublab.load(form("~/a.hub")).distance(1, 3) == 6
    assert hublab.dask.matrix(form("~/a.hub"), [1], [3]).compute().item() == 6
    interchange.write_parquet(labels, form("~/tables"))
    interchange.write_hl_labels(labels, form("~/labels"))
    assert interchange.read_hl_labels(form("~/labels"), labels.graph).distance(1, 3) == 6
    labels.report().plot(form("~/sizes.svg"))
    for line in (
        "build g.gr --order=~/a.hub --output=~/b.hub",
        "report ~/b.hub --certificate=~/proof",
        "verify ~/b.hub --certificate=~/proof",
        "pareto g.gr --output=~/curve",
    ):
        assert cli(*line.split()).status == 0
    written = set(os.listdir("home")) - {".cache", ".config"}  # Matplotlib makes these when it is first imported
    assert sorted(written) == ["a.hub", "b.hub", "curve", "labels", "proof", "sizes.svg", "tables"]
    assert "~" not in names()
