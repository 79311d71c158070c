"""Names a file's format by its first bytes, so that a refusal can say what the file is."""

GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
BLF = b"LOGG"
MDF = (b"MDF     ", b"UnFinMF ")

_NAMES = {
    (GZIP,): "a gzip archive",
    (ZIP,): "a zip archive or a workbook",
    (BLF,): "a BLF log",
    MDF: "an MDF (MF4) file",
    (b"7z\xbc\xaf",): "a 7z archive",
    (b"\xfd7zXZ",): "an xz archive",
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): "a bzip2 archive",
    (b"\x28\xb5\x2f\xfd",): "a Zstandard archive",
    (b"Rar!\x1a",): "a RAR archive",
    (b"\xd0\xcf\x11\xe0",): "an xls workbook, or an Office file with a password",
    (b"%PDF-",): "a PDF document",
    (b"{\\rtf",): "an RTF document",
    (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1"): "a pcap capture",
    (b"\n\r\r\n",): "a pcapng capture",
    (b"SQLite format",): "an SQLite database",
    (b"MATLAB 5.0", b"MATLAB 7.3"): "a MATLAB file",
    (b"\x89HDF",): "an HDF5 file",
    (b"TDSm",): "a TDMS file",
    (b"PAR1\x15",): "a Parquet file",
    (b"#ROSBAG", b"\x89MCAP"): "a ROS bag or an MCAP file",
    (b"***BUSMASTER",): "a BUSMASTER log",
    (b"# Logger type:",): "a CL1000 or CL2000 log",
    (b"FormatVersion=",): "a PCAN symbol file (SYM)",
    (b"LIN_description_file",): "a LIN description (LDF)",
    (b"<?xml", b"<AUTOSAR", b"<NetworkDefinition"): "an XML file, such as ARXML, KCD or FIBEX",
    (b"version https://git-lfs",): "a Git LFS pointer in place of the file",
}


def format_name(head: bytes) -> str | None:
    head = head.removeprefix(b"\xef\xbb\xbf")
    return next((name for starts, name in _NAMES.items() if head.startswith(starts)), None)
