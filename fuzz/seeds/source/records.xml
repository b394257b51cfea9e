<?xml version="1.0" encoding="UTF-8"?>
<f xmlns="urn:f" xmlns:p="urn:p">
  <r id="0" p:k='a&amp;b'><n>Zürich 東京 0</n><e/></r>
  <r id="1" p:k='a&amp;b'><n>Zürich 東京 1</n><e/></r>
  <r id="2" p:k='a&amp;b'><n>Zürich 東京 2</n><e/></r>
  <r id="3" p:k='a&amp;b'><n>Zürich 東京 3</n><e/></r>
  <r xmlns:p="urn:q" p:k="	"><n xmlns="">x</n ></r>
</f>
