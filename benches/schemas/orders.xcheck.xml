<?xml version="1.0" encoding="UTF-8"?>
<!-- The rules of orders.xsd, as near as XMLCheck comes: it has no choice and no digit counts. -->
<xcheck name="{urn:example:orders}orders">
  <children>
    <xcheck name="{urn:example:orders}order" max_occurs="INF">
      <attributes>
        <text name="id" pattern="^ORD-[0-9]{12}$"/>
        <selection name="status" values="open, paid, shipped, cancelled" ignore_case="false"/>
        <bool name="gift" required="false"/>
      </attributes>
      <children>
        <datetime name="{urn:example:orders}placed" format="%Y-%m-%dT%H:%M:%SZ"/>
        <datetime name="{urn:example:orders}shipped" format="%Y-%m-%d" min_occurs="0"/>
        <xcheck name="{urn:example:orders}customer">
          <children>
            <text name="{urn:example:orders}name" min_length="1" max_length="140"/>
            <email name="{urn:example:orders}email" allow_none="false"/>
            <text name="{urn:example:orders}street" min_length="1" max_length="140"/>
            <text name="{urn:example:orders}city" min_length="1" max_length="140"/>
            <text name="{urn:example:orders}country" min_length="1" pattern="^[A-Z]{2}$"/>
          </children>
        </xcheck>
        <xcheck name="{urn:example:orders}line" max_occurs="999">
          <attributes>
            <int name="n" min="0" max="65535"/>
          </attributes>
          <children>
            <text name="{urn:example:orders}sku" min_length="1" pattern="^[A-Z]{3}-\d{5}$"/>
            <text name="{urn:example:orders}title" min_length="1" max_length="140"/>
            <int name="{urn:example:orders}quantity" min="1"/>
            <decimal name="{urn:example:orders}price" min="0">
              <attributes>
                <selection name="currency" values="EUR, USD, JPY" ignore_case="false"/>
              </attributes>
            </decimal>
          </children>
        </xcheck>
        <decimal name="{urn:example:orders}total" min="0">
          <attributes>
            <selection name="currency" values="EUR, USD, JPY" ignore_case="false"/>
          </attributes>
        </decimal>
        <text name="{urn:example:orders}iban" min_length="1" pattern="^[A-Z]{2}[0-9]{2}[a-zA-Z0-9]{1,30}$" min_occurs="0"/>
        <text name="{urn:example:orders}voucher" min_length="1" pattern="^[A-Z]{3}-\d{5}$" min_occurs="0"/>
        <text name="{urn:example:orders}related" min_length="1" pattern="^ORD-[0-9]{12}$" min_occurs="0"/>
        <text name="{urn:example:orders}note" min_length="1" max_length="140" min_occurs="0"/>
      </children>
    </xcheck>
  </children>
</xcheck>
