"""Checks the requests that tests/tests/wire/requests.rs rendered against the official SDKs' types.

Usage: check_requests.py FILE...   (JSON Lines of {"format", "label", "body"})
"""

import base64
import copy
import json
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import botocore.session
import jsonschema
import ollama
import pydantic
from anthropic.types import message_create_params as anthropic_stable
from anthropic.types.beta import message_create_params as anthropic_beta
from botocore.validate import ParamValidator
from google.genai import types as genai
from ollama._types import ChatRequest as OllamaRequest
from openai.lib._pydantic import _ensure_strict_json_schema
from openai.types.chat import completion_create_params as openai_chat
from openai.types.responses import response_create_params as openai_responses

from typed import problems

Json = dict[str, Any]

CONVERSE = botocore.session.Session().get_service_model("bedrock-runtime").operation_model("Converse").input_shape

# Compatible servers add these to their messages and want them back.
CHAT_EXTENSIONS = ("reasoning", "reasoning_content", "reasoning_details", "extra_content", "thought_signature")

# Ollama's server has these (api/types.go), and its Python client does not yet.
OLLAMA_SERVER_FIELDS = ("id", "index", "tool_call_id")


def check_chat(body: Json) -> list[str]:
    for message in body["messages"]:
        for key in CHAT_EXTENSIONS:
            message.pop(key, None)
    return problems(body, openai_chat.CompletionCreateParamsNonStreaming)


def check_responses(body: Json) -> list[str]:
    return problems(body, openai_responses.ResponseCreateParamsNonStreaming)


def check_anthropic(body: Json) -> list[str]:
    beta_blocks = {"tool_addition", "tool_removal", "mcp_tool_use", "fallback"}
    uses_beta = "thread" in body or any(str(node.get("type")) in beta_blocks for node in objects(body["messages"]))
    return problems(body, (anthropic_beta if uses_beta else anthropic_stable).MessageCreateParamsNonStreaming)


class GeminiRequest(pydantic.BaseModel, extra="forbid"):
    """The SDK has a type for each field of the REST body, but none for the whole."""

    contents: list[genai.Content]
    tools: list[genai.Tool] = []
    tool_config: genai.ToolConfig | None = pydantic.Field(None, alias="toolConfig")
    continuation_token: str | None = pydantic.Field(None, alias="continuationToken")


def check_gemini(body: Json) -> list[str]:
    try:
        GeminiRequest.model_validate_json(json.dumps(body))
    except pydantic.ValidationError as error:
        return [str(error)]
    return []


def check_bedrock(body: Json) -> list[str]:
    report = ParamValidator().validate(body, CONVERSE)
    return [report.generate_report()] if report.has_errors() else list(constraints(body, CONVERSE))


def constraints(value: Any, shape: Any) -> Iterator[str]:
    """The patterns, lengths and enums of botocore's model, which its validator leaves to the service."""
    if shape.type_name == "structure" and not shape.is_document_type:
        for key, item in value.items():
            yield from constraints(item, shape.members[key])
    elif shape.type_name == "list":
        for item in value:
            yield from constraints(item, shape.member)
    elif shape.type_name == "string" and shape.name != "ConversationalModelId":
        limits = shape.metadata
        fits = re.fullmatch(limits.get("pattern", "(?s).*"), value) and len(value) <= limits.get("max", len(value))
        if not fits or value not in limits.get("enum", [value]):
            yield f"{value!r} is not a {shape.name}"


def dropped(sent: Any, kept: Any, path: str = "$") -> Iterator[str]:
    """The fields of `sent` that a model did not keep. Ollama's ignore those that they do not know."""
    if isinstance(sent, dict):
        for key, item in sent.items():
            if key in kept:
                yield from dropped(item, kept[key], f"{path}.{key}")
            elif key not in OLLAMA_SERVER_FIELDS:
                yield f"{path}.{key} is no field"
    elif isinstance(sent, list):
        for at, (item, kept_item) in enumerate(zip(sent, kept, strict=True)):
            yield from dropped(item, kept_item, f"{path}[{at}]")


def check_ollama(body: Json) -> list[str]:
    body = copy.deepcopy(body)
    try:
        # A request also takes any mapping as a message, so each is parsed as the client does it.
        for message in body["messages"]:
            if "images" in message:
                message["images"] = [
                    ollama.Image(value=base64.b64decode(it, validate=True)) for it in message["images"]
                ]
        messages = [ollama.Message.model_validate(message) for message in body["messages"]]
        kept = OllamaRequest.model_validate({**body, "messages": messages}).model_dump(exclude_none=True)
    except ValueError as error:
        return [str(error)]
    # The client keeps only some keywords of a schema, but it must be left with each field's type.
    found = []
    for tool, kept_tool in zip(body.get("tools", []), kept.get("tools", []), strict=True):
        fields = tool["function"].pop("parameters")["properties"]
        for name, field in kept_tool["function"]["parameters"]["properties"].items():
            if "type" not in field and {"type": "null"} in fields[name].get("anyOf", []):
                found.append(f"the optional field {name} lost its type")
    return [*found, *dropped(body, kept)]


def check_ollama_response(body: Json) -> list[str]:
    try:
        return list(dropped(body, ollama.ChatResponse.model_validate(body).model_dump(exclude_none=True)))
    except ValueError as error:
        return [str(error)]


CHECKS: dict[str, Callable[[Json], list[str]]] = {
    "openai-chat": check_chat,
    "openai-responses": check_responses,
    "anthropic": check_anthropic,
    "gemini": check_gemini,
    "bedrock": check_bedrock,
    "ollama": check_ollama,
    "ollama-response": check_ollama_response,
}


def objects(value: Any) -> Iterator[Json]:
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from objects(item)


def check_schemas(body: Json) -> Iterator[str]:
    """To the SDKs a schema is any object, so these go to the JSON Schema metaschema."""
    for tool in objects(body.get("tools", body.get("toolConfig"))):
        for key in ("parameters", "input_schema", "parametersJsonSchema", "json"):
            if key in tool:
                validator = jsonschema.Draft202012Validator(jsonschema.Draft202012Validator.META_SCHEMA)
                yield from (error.message for error in validator.iter_errors(tool[key]))


def check_closed(body: Json) -> Iterator[str]:
    """Every strict mode demands closed objects."""
    for tool in objects(body.get("tools", body.get("toolConfig"))):
        for node in objects(tool) if tool.get("strict") is True else []:
            if "properties" in node and node.get("additionalProperties") is not False:
                yield f"the schema of {tool['name']} has an open object"


def check_openai_strict(body: Json) -> Iterator[str]:
    """The SDK's own conversion to a strict schema must find nothing left to do."""
    for tool in objects(body.get("tools")):
        if tool.get("strict") is True and "parameters" in tool:
            converted = copy.deepcopy(tool["parameters"])
            _ensure_strict_json_schema(converted, path=(), root=converted)
            for schema in (converted, tool["parameters"]):
                for node in objects(schema):
                    node.get("required", []).sort()
            if converted != tool["parameters"]:
                yield f"the schema of {tool['name']} is not strict"


def check(kind: str, body: Json) -> list[str]:
    body = copy.deepcopy(body)
    return [*CHECKS[kind](body), *check_schemas(body), *check_closed(body), *check_openai_strict(body)]


def misspelt(body: Json) -> Json:
    """The body with `name` misspelt in its history, where a lazy check would not look."""
    body = copy.deepcopy(body)
    for node in objects([body.get(key) for key in ("messages", "input", "contents")]):
        if "name" in node:
            node["nmae"] = node.pop("name")
    return body


def main(paths: list[str]) -> int:
    cases = [json.loads(line) for path in paths for line in Path(path).read_text("utf-8").split("\n")]
    failed = 0
    for case in cases:
        found = check(case["format"], case["body"])
        if not found and (wrong := misspelt(case["body"])) != case["body"] and not check(case["format"], wrong):
            found = ["the check also accepts this request with a misspelt field"]
        if found:
            failed += 1
            print(f"{case['format']}, {case['label']}:", *found, sep="\n  ")
    print(f"{len(cases) - failed} passed, {failed} failed")
    return int(failed > 0 or {case["format"] for case in cases} != set(CHECKS))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
