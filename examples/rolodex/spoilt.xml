<?xml version="1.0" encoding="UTF-8"?>
<rolodex updated="2024-03-05T09:30:00">
  <contact id="1">
    <fullname>Tomo Adeyemi</fullname>
    <mail use="ofice">tomo@example.net</mail>
    <phone>ask Inés</phone>
  </contact>
</rolodex>
