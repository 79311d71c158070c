"""`[declared.tpms]` of a vehicle file."""

from ecugen.tomlfile import Section


class TpmsDeclaration(Section):
    pass
