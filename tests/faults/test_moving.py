"""The manual's way from SQLite to PostgreSQL."""


def test_moving_the_database_stores_no_file_again(start, small, postgres):
    portal = start("embedded", "--no-worker")
    project = portal.project(small)
    webhook = portal.api("POST", f"/projects/{project}/webhooks", {"name": "Chat", "url": "https://chat.test/hook"})
    portal.kill(portal.process)
    folder = portal.folder / "data/files"
    stored = sorted(path for path in folder.rglob("*") if path.is_file())

    portal.command("backup", "backup.zip")
    portal.environment["DATABASE_URL"] = postgres.database()
    portal.command("restore", "backup.zip")
    portal.start()

    assert sorted(path for path in folder.rglob("*") if path.is_file()) == stored
    uploads = portal.api("GET", f"/projects/{project}/files")["items"]
    downloads = {
        upload["name"]: portal.api("GET", f"/projects/{project}/files/{upload['id']}/content") for upload in uploads
    }
    assert downloads == small
    assert portal.api("GET", f"/projects/{project}/webhooks")["items"][0]["id"] == webhook["id"]
