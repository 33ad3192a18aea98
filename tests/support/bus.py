"""A private dbus-daemon."""

import os
import subprocess
from pathlib import Path

from support.room import ROOT

SESSION = """<busconfig><type>session</type><auth>EXTERNAL</auth>
  <listen>unix:path={socket}</listen>
  <policy context="default">
    <allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/>
  </policy>
</busconfig>"""

# As strict as a distribution's system bus, and with our policy.
SYSTEM = """<busconfig><type>system</type><auth>EXTERNAL</auth>
  <listen>unix:path={socket}</listen>
  <policy context="default">
    <allow user="*"/><deny own="*"/><deny send_type="method_call"/><allow send_type="signal"/>
    <allow send_requested_reply="true" send_type="method_return"/>
    <allow send_requested_reply="true" send_type="error"/>
    <allow receive_type="method_call"/><allow receive_type="method_return"/>
    <allow receive_type="error"/><allow receive_type="signal"/>
    <allow send_destination="org.freedesktop.DBus"/>
  </policy>
  <include>{policy}</include>
</busconfig>"""


class Bus:
    def __init__(self, folder: Path, kind: str = "session", under: tuple[str, ...] = ()) -> None:
        self.kind, self.under, self.config = kind, under, folder / f"{kind}.conf"
        self.address = f"unix:path={folder / kind}"
        self.process: subprocess.Popen[bytes] | None = None
        text = SESSION if kind == "session" else SYSTEM
        policy = "</include><include>".join(map(str, ROOT.glob("dbus/*.conf")))
        self.config.write_text(text.format(socket=folder / kind, policy=policy))
        # The other bus is named too, so that nothing falls back on this machine's own.
        self.env = {
            f"DBUS_{one.upper()}_BUS_ADDRESS": f"unix:path={folder / one}"
            for one in ("session", "system")
        }

    def start(self) -> "Bus":
        flags = ["--nofork", "--nopidfile", "--nosyslog", "--print-address"]
        self.process = subprocess.Popen(
            [*self.under, "dbus-daemon", f"--config-file={self.config}", *flags],
            env={"PATH": os.environ["PATH"]},
            stdout=subprocess.PIPE,
        )
        assert self.process.stdout
        assert self.process.stdout.readline()
        return self

    def stop(self) -> None:
        if self.process:
            self.process.terminate()
            self.process.communicate()
            self.process = None
