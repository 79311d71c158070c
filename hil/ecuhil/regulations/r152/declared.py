"""`[declared.aebs]` of a vehicle file."""

from ecugen.tomlfile import Section


class AebsDeclaration(Section):
    pass
