"""`[declared.esc]` of a vehicle file."""

from ecugen.tomlfile import Section


class EscDeclaration(Section):
    pass
