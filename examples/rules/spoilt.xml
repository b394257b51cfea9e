<run>
  <header><currency>EUR</currency></header>
  <payment id="P1"><amount currency="EUR">12500.00</amount></payment>
  <payment id="P2"><amount currency="USD">80.25</amount></payment>
  <payment id="P3"><amount currency="EUR">19.50</amount></payment>
  <trailer><total>12600.00</total></trailer>
</run>
