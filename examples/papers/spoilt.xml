<!DOCTYPE papers SYSTEM "https://example.com/papers.dtd">
<papers>
  <paper key="p1" status="reveiwed"><author>Ren&eacute;e Example</author><title>Streams</title></paper>
</papers>
