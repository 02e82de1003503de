"""A server on the official Python SDK whose tool asks for input, as 2026-07-28 has it done."""

from mcp.server.mcpserver import Context, MCPServer
from mcp_types import ElicitRequest, ElicitRequestFormParams, InputRequiredResult

server = MCPServer("asking")


@server.tool()
def book(seat: str, ctx: Context) -> str | InputRequiredResult:
    if ctx.input_responses and "sure" in ctx.input_responses:
        return f"booked {seat}"
    form = {"type": "object", "properties": {"approve": {"type": "boolean"}}}
    question = ElicitRequest(params=ElicitRequestFormParams(message="Sure?", requested_schema=form))
    return InputRequiredResult(input_requests={"sure": question}, request_state="asked")


server.run()
