"""Boards that are reached over a serial line: any Amaranth platform that has one."""
