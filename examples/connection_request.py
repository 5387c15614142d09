"""RRC is yours: this builds an RRCConnectionRequest-NB, and prints the Msg3 that carries it.

    narrowgate terminal --from sim --hex $(python examples/connection_request.py)

It needs pycrate, from the extra "rrc". The message is in TS 36.331 §6.7.2.
"""

import argparse
import secrets

from pycrate_asn1dir.RRCLTE import NBIOT_RRC_Definitions

from narrowgate.golden.terminal import ccch_msg3

IDENTITY_BITS = 40


def connection_request(identity: int) -> bytes:
    """The request of a terminal that has data to send, and no S-TMSI yet."""
    fields = {
        "ue-Identity-r13": ("randomValue", (identity, IDENTITY_BITS)),
        "establishmentCause-r13": "mo-Data",
        "multiToneSupport-r13": "true",
        "earlyContentionResolution-r14": False,
        "cqi-NPDCCH-r14": "noMeasurements",
        "spare": (0, 17),
    }
    request = {"criticalExtensions": ("rrcConnectionRequest-r13", fields)}
    message = {"message": ("c1", ("rrcConnectionRequest-r13", request))}
    return bytes(NBIOT_RRC_Definitions.UL_CCCH_Message_NB.to_uper(message))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("identity", nargs="?", help="ten hex digits (default: at random)")
    identity = parser.parse_args().identity
    print(ccch_msg3(connection_request(int(identity, 16) if identity else secrets.randbits(IDENTITY_BITS))).hex())


if __name__ == "__main__":
    main()
