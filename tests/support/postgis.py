"""A real PostgreSQL with PostGIS, in a scratch folder and on a socket in it alone."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg2
from qgis.core import QgsVectorLayer, QgsVectorLayerExporter


def programs():
    """The folder of the newest server that has PostGIS."""
    found = Path("/usr/share/postgresql").glob("*/extension/postgis.control")
    version = max((int(path.parts[4]) for path in found), default=None)
    return version and Path(f"/usr/lib/postgresql/{version}/bin")


class Server:
    def __enter__(self):
        # The server refuses to run as root, and a socket's path must be short.
        self._user = "postgres" if os.geteuid() == 0 else None
        self.folder = Path(tempfile.mkdtemp(prefix="postgis"))
        if self._user:
            shutil.chown(self.folder, self._user)
        self.login = f"dbname='postgres' host={self.folder} port=5432 user='owner'"
        self._run("initdb", "--no-sync", "-U", "owner", "-A", "trust", "-E", "UTF8", "--no-locale")
        self.start()
        self.sql("CREATE EXTENSION postgis")
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        options = f"-k {self.folder} -p 5432 -c listen_addresses= -c fsync=off"
        self._run("pg_ctl", "start", "--wait", "--log", self.folder / "log", "-o", options)

    def stop(self):
        """As in a power cut."""
        self._run("pg_ctl", "stop", "--wait", "--mode", "immediate")

    def sql(self, statement):
        connection = psycopg2.connect(self.login)
        try:
            with connection, connection.cursor() as cursor:
                cursor.execute(statement)
                return cursor.fetchall() if cursor.description else None
        finally:
            connection.close()

    def tables(self):
        found = self.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
        return {name for (name,) in found} - {"spatial_ref_sys"}

    def uri(self, table, more=""):
        return f'{self.login} {more} table="public"."{table}" (geom)'

    def destination(self, table, more=""):
        """As *Save to Database Table* spells it."""
        return f"postgres://{self.uri(table, more)}"

    def load(self, layer, table, key="id"):
        """The layer, copied into a table by QGIS itself and opened from there."""
        uri = self.uri(table, f"key='{key}'")
        if not layer.isSpatial():
            uri = uri.removesuffix(" (geom)")
        options = {"overwrite": True}
        error, message = QgsVectorLayerExporter.exportLayer(
            layer, uri, "postgres", layer.crs(), False, options
        )
        assert not message, error
        return QgsVectorLayer(uri, layer.name(), "postgres")

    def _run(self, program, *arguments):
        command = [programs() / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, user=self._user, cwd=self.folder, check=True, capture_output=True)
