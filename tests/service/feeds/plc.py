"""An OPC UA server with the nodes Top and Power, whose values are an hour old.

Each line of standard input sets a node. It takes anonymous clients, and the user "twin" with a password.
"""

import asyncio
import json
import logging
import sys
import time
from datetime import UTC, datetime

from asyncua import Server, ua
from asyncua.server.uaprocessor import UaProcessor
from asyncua.server.user_managers import User, UserRole


class Users:
    def get_user(self, server, username=None, password=None, certificate=None):
        return (
            User(role=UserRole.User)
            if (username, password) in ((None, None), ("twin", sys.argv[3]))
            else None
        )


def data(value, stamp, quality):
    status = ua.StatusCode(getattr(ua.StatusCodes, quality))
    return ua.DataValue(ua.Variant(float(value)), status, SourceTimestamp=datetime.fromtimestamp(stamp, UTC))


async def main(address, folder):
    called, process = set(), UaProcessor._process_message

    def note(self, kind, *rest):
        called.add(ua.ObjectIdNames[kind.Identifier].partition("Request")[0])
        return process(self, kind, *rest)

    UaProcessor._process_message = note
    server = Server(user_manager=Users())
    await server.init()
    server.set_endpoint(address)
    await server.set_application_uri("urn:server")
    await server.load_certificate(f"{folder}/server.pem")
    await server.load_private_key(f"{folder}/server-key.pem")
    server.set_security_policy(
        [ua.SecurityPolicyType.NoSecurity, ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt]
    )
    space = await server.register_namespace("urn:plant")
    for name, value in {"Top": 5000, "Power": 21}.items():
        node = await server.nodes.objects.add_variable(ua.NodeId(name, space), name, 0.0)
        await node.set_writable()
        await server.write_attribute_value(node.nodeid, data(value, time.time() - 3600, "Good"))
    async with server:
        print("ready", flush=True)
        while line := await asyncio.to_thread(sys.stdin.readline):
            name, *given = json.loads(line)
            await server.write_attribute_value(ua.NodeId(name, space), data(*given))
            print(json.dumps(sorted(called)), flush=True)


if __name__ == "__main__":
    logging.disable()
    asyncio.run(main(*sys.argv[1:3]))
