<?xml version="1.0" encoding="UTF-8"?>
<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2">
  <title>Payment runs</title>
  <let name="large" value="10000"/>

  <pattern id="payments">
    <rule context="payment">
      <assert id="PAY-1" test="amount/@currency = /run/header/currency"
        >Payment <value-of select="@id"/> is not in the currency of the run.</assert>
      <report id="PAY-2" role="warning" test="xs:decimal(amount) > $large"
        >Payment <value-of select="@id"/> needs a second signature.</report>
    </rule>
  </pattern>

  <pattern id="totals">
    <rule context="/run/trailer">
      <let name="sum" value="sum(../payment/xs:decimal(amount))"/>
      <assert id="PAY-3" test="xs:decimal(total) = $sum" subject="total" diagnostics="sum"
        >The total must be the sum of the payments.</assert>
    </rule>
  </pattern>

  <diagnostics>
    <diagnostic id="sum">They add up to <value-of select="$sum"/>.</diagnostic>
  </diagnostics>
</schema>
