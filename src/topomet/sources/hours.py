"""AEMET's recent hours. A request gives only twelve, so they accumulate from fetch to fetch."""

import datetime
from pathlib import Path

import pandas as pd

from topomet.files import key
from topomet.sources import store
from topomet.sources.aemet import RAIN_DAY_START, Aemet
from topomet.sources.download import parsed
from topomet.stations.network import Flag
from topomet.stations.subdaily import daily_values


class RecentHours:
    """The kept hourly replies, oldest first, each with the last day that it reaches."""

    def __init__(self, provider: Aemet, folder: Path) -> None:
        self.provider, self.folder = provider, folder
        self.replies: list[dict[str, str]] = store.read_index(folder).get("replies", [])

    def collect(self) -> None:
        text = self.provider.fetch_hours() or "[]"
        times = parsed(self.provider, self.provider.parse_hours, text)["time"]
        last = str(times.max().date() if len(times) else store.today())
        file = f"{last}_{key(text)}.gz"
        store.write_text(self.folder / file, text)
        others = [reply for reply in self.replies if reply["file"] != file]
        self._keep([*others, {"file": file, "last": last, "fetched": str(store.today())}])

    def forget(self, before: datetime.date) -> None:
        """Drop the replies that final values replaced long ago, but never the newest."""
        old = [reply for reply in self.replies[:-1] if reply["last"] < str(before)]
        if old:
            self._keep([reply for reply in self.replies if reply not in old])
        for reply in old:
            (self.folder / reply["file"]).unlink(missing_ok=True)

    def days(self, start: datetime.date, ids: pd.Series) -> pd.DataFrame | None:
        """Provisional values of the days from `start` that are over, and complete enough."""
        replies = [reply for reply in self.replies if reply["last"] >= str(start)]
        texts = (store.read_text(self.folder / reply["file"]) for reply in replies)
        parts = [
            hours[hours["station_id"].isin(ids)] for hours in map(self.provider.parse_hours, texts)
        ]
        if not any(map(len, parts)):
            return None
        # Replies overlap, and a later one may correct an hour or add to it.
        hours = pd.concat(parts).groupby(["station_id", "time"], as_index=False).last()
        daily = daily_values(
            hours,
            self.provider.settings.name,
            rain_day_start=RAIN_DAY_START,
            step=pd.Timedelta(hours=1),
        )
        # The final values have no true mean, so it would be there for a few days and then vanish.
        daily = daily.drop(columns="tas", errors="ignore")
        daily = daily[daily["date"].between(str(start), replies[-1]["fetched"], inclusive="left")]
        names = daily.columns.drop(["station_id", "date"])
        return daily.assign(**{f"{n}_flag": daily[n].notna() * Flag.PROVISIONAL for n in names})

    def _keep(self, replies: list[dict[str, str]]) -> None:
        self.replies = replies
        store.write_index(self.folder, replies=replies)
