<?xml version="1.0" encoding="UTF-8"?>
<wonderland-module>
  <name>charts</name>
  <version><major>0</major><minor>4</minor></version>
</wonderland-module>
