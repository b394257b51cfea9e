<?xml version="1.0" standalone="no"?><!DOCTYPE a [
<!ELEMENT a (#PCDATA|b)*><!ELEMENT b (c,(d|e)+)?><!NOTATION n PUBLIC "p"><!ENTITY u SYSTEM "u" NDATA n>
<!ENTITY % p "<!ENTITY e '<b>&f;</b>'>">%p;<!ENTITY f "x&#38;#60;">
<!ATTLIST b t NMTOKENS " a  b " k (x|y) #IMPLIED xmlns:q CDATA #FIXED "urn:q">]><a v="&f;">&e;<b/>&e;</a>