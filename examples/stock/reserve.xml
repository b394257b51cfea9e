<?xml version="1.0" encoding="UTF-8"?>
<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" xmlns="urn:example:stock">
  <s:Header><session s:mustUnderstand="1">4711</session></s:Header>
  <s:Body><reserve>0</reserve></s:Body>
</s:Envelope>
