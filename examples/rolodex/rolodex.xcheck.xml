<?xml version="1.0" encoding="UTF-8"?>
<xcheck name="rolodex" help="A contact list that uses all ten checker kinds">
  <attributes>
    <datetime name="updated" format="%Y-%m-%dT%H:%M:%S"/>
  </attributes>
  <children>
    <xcheck name="contact" min_occurs="0" max_occurs="INF">
      <attributes>
        <int name="id" min="1" unique="true"/>
        <bool name="starred" required="false"/>
      </attributes>
      <children>
        <text name="fullname" min_length="1" max_length="80"/>
        <datetime name="born" format="%Y-%m-%d" min_occurs="0"/>
        <email name="mail" allow_none="false" max_occurs="3">
          <attributes>
            <selection name="use" values="private, office, other"/>
          </attributes>
        </email>
        <text name="phone" help="Digits and spaces, with an optional +" pattern="^\+?[0-9][0-9 ]{5,18}$" min_length="6" min_occurs="0" max_occurs="2"/>
        <url name="site" allow_none="false" min_occurs="0"/>
        <xcheck name="place" ordered="false" min_occurs="0">
          <children>
            <text name="town" min_length="1"/>
            <decimal name="lat" min="-90" max="90"/>
            <decimal name="lon" min="-180" max="180"/>
          </children>
        </xcheck>
        <list name="circles" values="family, friends, choir, clients" min_items="1" max_items="3" min_occurs="0"/>
      </children>
    </xcheck>
  </children>
</xcheck>
