<?xml version="1.0" encoding="UTF-8"?>
<wonderland-module>
  <name>briefing-room</name>
  <version><major>1</major><minor>2</minor></version>
</wonderland-module>
