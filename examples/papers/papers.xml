<!DOCTYPE papers SYSTEM "papers.dtd">
<papers>
  <paper key="p1"><author>Ren&eacute;e Example</author><title>Streams</title></paper>
  <paper key="p2" status="draft"><author>Ada Sample</author><title>Trees</title></paper>
</papers>
