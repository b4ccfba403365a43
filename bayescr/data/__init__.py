"""Validated, immutable inputs. Whatever is constructed here can be analysed."""
