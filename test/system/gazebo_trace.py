"""Prints the poses in one of Gazebo's logs, step by step, so that two runs can be compared."""

import re
import sqlite3
import sys

POSE = re.compile(rb"(?:-?\d[\d.e+-]* ){5}-?\d[\d.e+-]*")
QUERY = """
    SELECT message FROM messages JOIN topics ON topics.id = topic_id
    WHERE topics.name LIKE '%changed_state' ORDER BY messages.id
"""

for (message,) in sqlite3.connect(sys.argv[1]).execute(QUERY):
    print(b", ".join(sorted(POSE.findall(message))).decode())
