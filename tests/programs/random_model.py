"""Writes a small LLaMA model of random weights, as GGUF. Its tokens are bytes.

usage: random_model.py FILE
"""

import random
import struct
import sys
from pathlib import Path

WIDTH, HIDDEN, LAYERS, HEADS, CONTEXT = 128, 256, 2, 2, 256
ALIGNMENT = 32
UINT32, INT32, FLOAT32, STRING, ARRAY = 4, 5, 6, 8, 9  # types of metadata
F32, F16 = 0, 1  # types of tensor
UNKNOWN, CONTROL, BYTE = 2, 3, 6  # types of token
TOKENS = [("<unk>", UNKNOWN), ("<s>", CONTROL), ("</s>", CONTROL),
          *((f"<0x{byte:02X}>", BYTE) for byte in range(256))]


def string(text: str) -> bytes:
    return struct.pack("<Q", len(text)) + text.encode()


def value(kind: int, content: bytes) -> bytes:
    return struct.pack("<I", kind) + content


def number(count: int) -> bytes:
    return value(UINT32, struct.pack("<I", count))


def array(kind: int, items: list[bytes]) -> bytes:
    return value(ARRAY, struct.pack("<IQ", kind, len(items)) + b"".join(items))


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % ALIGNMENT)


def metadata() -> dict[str, bytes]:
    return {
        "general.architecture": value(STRING, string("llama")),
        "llama.context_length": number(CONTEXT),
        "llama.embedding_length": number(WIDTH),
        "llama.feed_forward_length": number(HIDDEN),
        "llama.block_count": number(LAYERS),
        "llama.attention.head_count": number(HEADS),
        "llama.attention.layer_norm_rms_epsilon": value(FLOAT32, struct.pack("<f", 1e-5)),
        "tokenizer.ggml.model": value(STRING, string("llama")),
        "tokenizer.ggml.tokens": array(STRING, [string(text) for text, _ in TOKENS]),
        "tokenizer.ggml.token_type": array(INT32, [struct.pack("<i", kind) for _, kind in TOKENS]),
    }


def shapes() -> dict[str, tuple[int, ...]]:
    layer = {"attn_norm": (WIDTH,), "ffn_norm": (WIDTH,), "ffn_down": (HIDDEN, WIDTH),
             **dict.fromkeys(["attn_q", "attn_k", "attn_v", "attn_output"], (WIDTH, WIDTH)),
             **dict.fromkeys(["ffn_gate", "ffn_up"], (WIDTH, HIDDEN))}
    return {"output_norm": (WIDTH,),
            **dict.fromkeys(["token_embd", "output"], (WIDTH, len(TOKENS))),
            **{f"blk.{i}.{name}": shape for i in range(LAYERS) for name, shape in layer.items()}}


def weights(shape: tuple[int, ...], source: random.Random) -> tuple[int, bytes]:
    """A norm's are all ones."""
    if len(shape) == 1:
        return F32, struct.pack("<f", 1) * shape[0]
    count = shape[0] * shape[1]
    return F16, struct.pack(f"<{count}e", *(source.uniform(-0.2, 0.2) for _ in range(count)))


def main() -> None:
    source, keys, tensors = random.Random(1), metadata(), shapes()
    head, data = b"GGUF" + struct.pack("<IQQ", 3, len(tensors), len(keys)), b""
    for key, content in keys.items():
        head += string(key) + content
    for name, shape in tensors.items():
        kind, content = weights(shape, source)
        head += string(f"{name}.weight")
        head += struct.pack(f"<I{len(shape)}QIQ", len(shape), *shape, kind, len(data))
        data += padded(content)
    Path(sys.argv[1]).write_bytes(padded(head) + data)


if __name__ == "__main__":
    main()
