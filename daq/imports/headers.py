"""Finding a sheet's columns by the names that people give them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from daq.errors import InputError
from drivers.files.header import folded, stem_and_unit
from drivers.files.plain import PlainTable
from drivers.settings import suggest

_SPECIES = ("cow", "ewe", "goat", "sheep", "steer", "heifer", "bull", "calf", "lamb", "pig", "sow")
_TAGS = ("", " id", " no", " no.", " nr", " number", " name", " #")
_ANIMAL = ", ".join(f"{kind}{tag}" for kind in ("animal", *_SPECIES) for tag in _TAGS)
_IN_FAECES = "faecal {0}, fecal {0}, faeces {0}, feces {0}"

# The likelier first. Case and spaces do not count. A template takes the first in Chinese.
_SPELLINGS = {
    "animal": f"{_ANIMAL}, ear tag, tag, id, 动物编号, 动物, 动物号, "
    "牛号, 奶牛编号, 羊号, 猪号, 耳号, 耳标",
    "chamber": "source, chamber no, chamber id, 呼吸室, 呼吸舱, 代谢室, 舱号, 室号",
    "barn": "source, house, room, shed, 畜舍, 鸡舍, 猪舍, 牛舍, 栋舍, 舍号",
    "source": "chamber, barn, house, room, 地点, 呼吸室, 呼吸舱, 畜舍, 鸡舍, 猪舍",
    "start": "from, in, time in, date in, entry, start time, start date, date placed, placement, "
    "time, date, 开始, 开始时间, 开始日期, 入舱, 入舱时间, "
    "进舱时间, 入室时间, 进雏日期, 时间, 日期",
    "end": "to, out, time out, date out, exit, end time, end date, date marketed, "
    "结束, 结束时间, 结束日期, 出舱, 出舱时间, 出室时间, 出栏日期",
    "date": "day, 日期",
    "diet": "treatment, ration, trt, 日粮, 处理, 饲粮, 组别",
    "experiment": "study, exp, 试验, 试验名称, 实验",
    "period": "per, 试验期, 期, 期次, 周期, 阶段",
    "block": "square, 区组",
    "mass": "bw, body weight, body mass, weight, live weight, live mass, lw, final weight, "
    "体重, 平均体重, 均重, 出栏体重",
    "intake": "dmi, dry matter intake, dm intake, 干物质采食量, 采食量",
    "dmi": "dry matter intake, dm intake, 干物质采食量",
    "offered": "feed offered, offer, fed, 投喂量, 饲喂量, 投料量, 给料量, 喂料量",
    "refused": "feed refused, refusal, refusals, orts, leftovers, 剩料量, 剩料, 余料量, 余料",
    "eaten": "feed eaten, intake, feed intake, feed, 采食量",
    "dry_matter": "dm, feed dm, diet dm, 干物质, 干物质含量",
    "refusal_dry_matter": "refusal dm, refusals dm, orts dm, 剩料干物质",
    "gross_energy": "ge, feed ge, 总能",
    "crude_protein": "cp, feed cp, 粗蛋白, 粗蛋白质",
    "milk": "milk yield, my, 产奶量, 奶量, 日产奶量",
    "fat": "milk fat, 乳脂率, 乳脂",
    "protein": "milk protein, prot, 乳蛋白率, 乳蛋白",
    "lactose": "milk lactose, 乳糖率, 乳糖",
    "faecal_energy": f"{_IN_FAECES.format('energy')}, fe, 粪能",
    "urinary_energy": "urine energy, ue, 尿能",
    "faecal_nitrogen": f"{_IN_FAECES.format('nitrogen')}, {_IN_FAECES.format('n')}, 粪氮",
    "urinary_nitrogen": "urine nitrogen, urinary n, urine n, 尿氮",
    "what": "event type, type, kind, 事件, 类型",
    "lasting": "duration, 时长",
    "animals": "birds, hens, pigs, cows, head, heads, head count, count, "
    "存栏数, 存栏, 头数, 只数, 数量",
    "name": "flock, batch name, cycle, batch, 批次",
    "placed": "birds placed, animals placed, pigs placed, 入栏数, 进雏数, 入舍数",
    "marketed": "birds marketed, animals marketed, pigs marketed, sold, 出栏数",
    "note": "notes, comment, comments, remark, remarks, 备注",
}
# As in milk_kg_d, "BW kg", "fat %" and the columns that lists are printed with.
_UNIT_AT_END = re.compile(
    r"(?i)(.+?)(?:[\s_/]+|(?=%))"
    r"((?:k?g|lb|l|[mk]j|mcal|%|pct|percent)(?:[\s_/]+(?:per|kg|dm|day|d))*)"
)

NONE = "none"
"""In place of a header, it leaves that column out."""


class Column(NamedTuple):
    position: int
    unit: str


def spellings(key: str) -> list[str]:
    return [key, *filter(None, _SPELLINGS.get(key, "").split(", "))]


def named_columns(given: Iterable[str], keys: Sequence[str]) -> dict[str, str]:
    """From options such as "milk=Yield"."""
    named: dict[str, str] = {}
    for text in given:
        key, _, header = (part.strip() for part in text.partition("="))
        if not header:
            raise InputError("column", f'"{text}" is not like "{keys[0]}=its header"')
        if key not in keys:
            raise InputError("column", f'this sheet has no "{key}"; {suggest(key, keys)}')
        if named.setdefault(key, header) != header:
            raise InputError("column", f"{key} can have only one; add them up in a new column")
    return named


def find_columns(
    table: PlainTable, keys: Sequence[str], named: Mapping[str, str]
) -> dict[str, Column]:
    """By key. A column serves once. Raises FileError where two could be meant."""
    stems, units = zip(*map(_stem_and_unit, table.names.names), strict=True)
    found = {key: table.names.position(header) for key, header in named.items() if header != NONE}
    keys = [key for key in keys if named.get(key) != NONE]
    ranked = sorted((rank, key, name) for key in keys for rank, name in enumerate(spellings(key)))
    for _, key, name in ranked:
        free = [at for at, stem in enumerate(stems) if stem == folded(name)]
        if key not in found and (free := [at for at in free if at not in found.values()]):
            found[key] = table.names.position(name) if free[1:] else free[0]
    return {
        k: Column(found[k], table.unit(found[k]) or units[found[k]]) for k in keys if k in found
    }


def _stem_and_unit(header: str) -> tuple[str, str]:
    stem, unit = stem_and_unit(header)
    if not unit and (match := _UNIT_AT_END.fullmatch(header.strip()[:100])):
        stem, unit = match[1], re.sub(r"(?i)[\s_/]+(per[\s_]+)?", "/", match[2])
        unit = re.sub("(?i)/dm", " DM", unit)
    return folded(stem), unit
