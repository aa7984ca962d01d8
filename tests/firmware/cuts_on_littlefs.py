"""For MicroPython: cut the power at each write of a real LittleFS, and print how many there are."""

import vfs

from nightstand_band.files import FileDocument, FilePages
from nightstand_band.ledger import Ledger
from nightstand_band.ring import Ring

BLOCK = 512


class Disk:
    """Writes half of the write at which the power fails, and nothing after it."""

    def __init__(self, data, writes_left):
        self.data, self.writes_left = data, writes_left

    def readblocks(self, block, buffer, offset):
        at = block * BLOCK + offset
        buffer[:] = self.data[at : at + len(buffer)]

    def writeblocks(self, block, data, offset):
        self.writes_left -= 1
        size = len(data) if self.writes_left >= 0 else len(data) // 2 * (self.writes_left == -1)
        at = block * BLOCK + offset
        self.data[at : at + size] = data[:size]
        return 0 if self.writes_left >= 0 else -5

    def ioctl(self, operation, block):
        if operation == 6:
            return self.writeblocks(block, b"\xff" * BLOCK, 0)
        return {4: len(self.data) // BLOCK, 5: BLOCK}.get(operation, 0)


def boot(disk):
    vfs.mount(vfs.VfsLfs2(disk), "/band")
    return Ledger(FileDocument("/band/ledger")), Ring(FilePages("/band/page", 3))


def survives(cut):
    """False once the work ends before the cut."""
    disk = Disk(bytearray(b"\xff" * 24 * BLOCK), 1000)
    vfs.VfsLfs2.mkfs(disk)
    ledger, ring = boot(disk)
    disk.writes_left, done = cut, 0
    try:
        while done < 12:
            ledger.note_restart(done, done)
            ring.append(bytes([done] * 6))
            done += 1
    except OSError:
        pass
    vfs.umount("/band")
    ledger, ring = boot(Disk(disk.data, 1000))
    assert [s.boot for s in ledger.stretches] in (list(range(done)), list(range(done + 1))), cut
    assert [ring.read(at) for at in range(done)] == [bytes([at] * 6) for at in range(done)], cut
    ring.append(b"afresh")
    assert ring.read(ring.next - 1) == b"afresh", cut
    vfs.umount("/band")
    return done < 12


cuts = 0
while survives(cuts):
    cuts += 1
print(cuts)
