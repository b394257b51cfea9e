<?xml version="1.0" encoding="UTF-8"?>
<orders xmlns="urn:example:shop">
  <order id="A1" status="paid">
    <placed>2025-03-14</placed>
    <line><sku>TEA-104</sku><quantity>2</quantity><price>4.50</price></line>
    <line><sku>CUP-007</sku><quantity>0</quantity><price>12.00</price></line>
  </order>
  <order id="A2">
    <placed>2025-03-15</placed>
    <line><sku>POT-220</sku><quantity>1</quantity><price>39.90</price></line>
  </order>
  <order id="A3" status="shiped">
    <placed>2025-03-15</placed>
    <line><sku>TEA-118</sku><quantity>0</quantity><price>5.25</price></line>
  </order>
</orders>
