"""Jobs' records to and from JSON, when the same ones recur in many files' footers."""

import json
import re
from typing import Any

Jobs = dict[str, dict[str, Any]]
"""By `rule/job`, that job's stamp."""

# This is all that comes between one record and the next, as `json.dumps` writes them.
_NAME = re.compile(r'(?:^\{|, )("(?:[^"\\]|\\.)*"): ')


class Records:
    """As `json.loads` and `json.dumps`, but no record is parsed twice, or written once it has been
    read. A release's tables repeat one megabyte of records some forty times.

    The records that it returns are shared, so they must not be changed.
    """

    def __init__(self) -> None:
        self._latest: dict[str, tuple[str, dict[str, Any]]] = {}
        """By job, the text that was last read for it, and the record in that text."""

    def loads(self, text: str) -> Jobs:
        jobs, position, decoder = {}, 0, json.JSONDecoder()
        while found := _NAME.match(text, position):
            name, start = json.loads(found[1]), found.end()
            if name not in self._latest or not text.startswith(self._latest[name][0], start):
                record, end = decoder.raw_decode(text, start)
                self._latest[name] = text[start:end], record
            record_text, jobs[name] = self._latest[name]
            position = start + len(record_text)
        if text[position:] != "}":  # It has no records, or was laid out in some other way.
            return json.loads(text)
        return jobs

    def dumps(self, jobs: Jobs) -> str:
        """In the order of the jobs' names."""
        entries = []
        for name, record in sorted(jobs.items()):
            record_text, read = self._latest.get(name, ("", None))
            if record is not read:
                record_text = json.dumps(record)
            entries.append(f"{json.dumps(name)}: {record_text}")
        return "{" + ", ".join(entries) + "}"
