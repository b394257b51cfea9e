<xcheck name="r" check_children="True" error="XCheckError" helpstr="All" max_occurs="1" min_occurs="1" ordered="True" required="True" unique="False">
  <attributes>
    <int name="id" check_children="True" error="XCheckError" helpstr="" max="9" max_occurs="1" min="1" min_occurs="1" ordered="True" required="False" unique="True"/>
  </attributes>
  <children>
    <xcheck name="e" check_children="True" error="XCheckError" helpstr="" max_occurs="InfinityPlus" min_occurs="0" ordered="False" required="True" unique="False">
      <attributes>
        <text name="k" check_children="True" error="XCheckError" helpstr="" max_length="InfinityPlus" max_occurs="1" min_length="0" min_occurs="1" ordered="True" pattern="None" required="True" unique="True"/>
      </attributes>
      <children>
        <text name="t" check_children="True" error="XCheckError" helpstr="" max_length="3" max_occurs="1" min_length="0" min_occurs="0" ordered="True" pattern="^a" required="True" unique="False"/>
        <decimal name="x" check_children="False" error="XCheckError" helpstr="" max="InfinityPlus" max_occurs="1" min="-0.5" min_occurs="0" ordered="True" required="True" unique="False"/>
        <email name="m" allow_blank="True" allow_none="False" check_children="True" error="ValueError" helpstr="" max_occurs="1" min_occurs="0" ordered="True" required="True" unique="False"/>
        <url name="{urn:u}u" allow_blank="False" allow_none="True" check_children="True" error="XCheckError" helpstr="" max_occurs="1" min_occurs="0" ordered="True" required="True" unique="False"/>
        <bool name="b" check_children="True" error="XCheckError" helpstr="" max_occurs="1" min_occurs="0" none_is_false="False" ordered="True" required="True" unique="False"/>
        <selection name="s" allow_none="False" check_children="True" delimiter="|" error="XCheckError" helpstr="" ignore_case="False" max_occurs="1" min_occurs="0" ordered="True" required="True" unique="False" values="1,5| 2"/>
        <list name="l" allow_duplicates="True" check_children="True" delimiter="/" error="XCheckError" helpstr="" ignore_case="False" max_items="2" max_occurs="1" min_items="1" min_occurs="0" ordered="True" required="True" unique="False" values="a/ b"/>
        <datetime name="d" allow_none="False" check_children="True" delimiter="," error="XCheckError" format="%Y" formats="%y" helpstr="" max_datetime="9999-12-31 23:59:59.999999" max_occurs="1" min_datetime="1800-02-03 00:00:00" min_occurs="0" ordered="True" required="True" unique="False"/>
      </children>
    </xcheck>
    <text name="idle" check_children="True" error="XCheckError" helpstr="" max_length="InfinityPlus" max_occurs="InfinityPlus" min_length="0" min_occurs="0" ordered="True" pattern="None" required="True" unique="True"/>
  </children>
</xcheck>
