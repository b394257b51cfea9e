<invoices>
  <invoice number="1"><amount>0.10</amount><amount>0.20</amount><total>0.30</total></invoice>
  <invoice number="2"><amount>5.00</amount><total>5.01</total></invoice>
</invoices>
