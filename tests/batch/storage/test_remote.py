"""S3, on a moto server that these tests start on loopback, with dummy credentials."""

import logging
import os
import uuid

import pytest

import gpucat
from gpucat.system.errors import redacted
from tests import command
from tests.pictures import contents, folder_of, write_png

s3fs, moto = pytest.importorskip("s3fs"), pytest.importorskip("moto.server")
KEY, SECRET = "dummy-key", "dummy-secret-value"


@pytest.fixture(scope="module")
def options():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = moto.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = "http://{}:{}".format(*server.get_host_and_port())
    yield {"endpoint_url": endpoint, "key": KEY, "secret": SECRET, "client_kwargs": {"region_name": "eu-west-1"}}
    server.stop()


@pytest.fixture
def s3(options):
    return s3fs.S3FileSystem(use_listings_cache=False, **options)


@pytest.fixture
def bucket(s3):
    s3.mkdir(name := uuid.uuid4().hex)
    return name


def test_bucket_to_bucket_and_resume(s3, bucket, options, tmp_path):
    source = folder_of(tmp_path / "in", 5)
    gpucat.convert(source, tmp_path / "local", "A")
    s3.pipe({f"{bucket}/in/{name}": data for name, data in contents(source).items()})
    environment = {
        "FSSPEC_S3_ENDPOINT_URL": options["endpoint_url"],
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
    }
    arguments = ["convert", f"s3://{bucket}/in", "-o", f"s3://{bucket}/in/out", "--from", "A", "--resume"]
    first = command.gpucat(*arguments, env=os.environ | environment | {"AWS_EC2_METADATA_DISABLED": "true"})
    s3.rm(f"{bucket}/in/out/0/0000.png")
    second = gpucat.convert(arguments[1], arguments[3], "A", resume=True, storage_options=options)
    assert (second.done, second.kept) == (1, 4)
    assert {name: s3.cat(f"{bucket}/in/out/{name}") for name in contents(source)} == contents(tmp_path / "local")
    journal = b"".join(map(s3.cat, s3.find(f"{bucket}/in/out/.gpucat-journal"))).decode()
    assert journal.count('"done"') == 6
    assert SECRET not in journal + first.stdout + first.stderr


def test_more_keys_than_one_listing_holds(s3, bucket, options, tmp_path):
    png = write_png(tmp_path / "a.png").read_bytes()
    s3.pipe({f"{bucket}/{n:04}.xmp": b"x" for n in range(1010)} | {f"{bucket}/{n}.png": png for n in ("0", "last")})
    report = gpucat.convert(f"s3://{bucket}", tmp_path / "out", "A", storage_options=options)
    assert (report.skipped, sorted(contents(tmp_path / "out"))) == (1010, ["0.png", "last.png"])


def test_a_key_with_dots_stays_inside_the_output_folder(s3, bucket, options, tmp_path):
    png = write_png(tmp_path / "a.png").read_bytes()
    for key in ("in/../escaped.png", "in//root.png", "in/fine.png"):
        s3.call_s3("put_object", Bucket=bucket, Key=key, Body=png)
    report = gpucat.convert(f"s3://{bucket}/in", tmp_path / "deep/out", "A", storage_options=options)
    assert [result.error for result in report if result.error] == ["its name would lead outside the output folder"] * 2
    assert list(contents(tmp_path / "deep")) == ["out/fine.png"]


def test_a_failed_upload_leaves_no_object_and_is_resumed(s3, bucket, options, tmp_path, monkeypatch):
    source, real = write_png(tmp_path / "a.png"), s3fs.S3File.write

    def write(file, data):
        if not file.path.endswith(".png"):
            return real(file, data)
        real(file, data[:20])
        raise OSError(f"lost https://{KEY}:{SECRET}@127.0.0.1/a?X-Amz-Signature={SECRET}")

    with monkeypatch.context() as patch:
        patch.setattr(s3fs.S3File, "write", write)
        (result,) = gpucat.convert(source, f"s3://{bucket}/out", "A", storage_options=options)
    assert result.error.startswith("the output cannot be written")
    assert SECRET not in result.error
    assert not s3.exists(f"{bucket}/out/a.png")
    assert gpucat.convert(source, f"s3://{bucket}/out", "A", resume=True, storage_options=options).done == 1


def test_redaction_leaves_ordinary_names_alone():
    assert redacted("sftp://me:secret@host/a@2x.png") == "sftp://host/a@2x.png"
    assert redacted("/photos/me@work/a.png") == "/photos/me@work/a.png"


def test_outputs_have_their_content_type_and_one_key_lists_no_bucket(s3, bucket, options, tmp_path, monkeypatch):
    picture = write_png(tmp_path / "a.png").read_bytes()
    s3.pipe({f"{bucket}/{name}.png": picture for name in ("a", "shoot/b1", "shoot/b2", "shoot/c", "other/d")})
    listed = []
    call = s3fs.S3FileSystem._call_s3
    pages = s3fs.S3FileSystem._iterdir

    async def spy(self, method, *arguments, **named):
        if method == "list_objects_v2" and named.get("MaxKeys") != 1:
            listed.append(named.get("Prefix", ""))
        return await call(self, method, *arguments, **named)

    def spy_on_pages(self, bucket, *arguments, **named):
        listed.append(named.get("prefix", ""))
        return pages(self, bucket, *arguments, **named)

    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", spy)
    monkeypatch.setattr(s3fs.S3FileSystem, "_iterdir", spy_on_pages)
    sources = [f"s3://{bucket}/a.png", f"s3://{bucket}/shoot/b*.png"]
    assert gpucat.convert(sources, f"s3://{bucket}/out", "A", format="jpeg", jobs=1, storage_options=options).done == 3
    assert listed
    assert all(prefix.startswith(("shoot/", "out", "a.png")) for prefix in listed), listed
    assert s3.info(f"{bucket}/out/a.jpg")["ContentType"] == "image/jpeg"
