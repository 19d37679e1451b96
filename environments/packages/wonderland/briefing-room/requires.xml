<module-requires>
  <requires><name>charts</name><version><major>0</major><minor>3</minor></version></requires>
</module-requires>
