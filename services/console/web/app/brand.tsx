export function Brand() {
  return (
    <a className="brand" href="#/">
      <img src="icon.svg" alt="" width={26} height={26} />
      Renditor
    </a>
  );
}
