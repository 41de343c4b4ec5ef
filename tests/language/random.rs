use diskschema::link::{Followed, LinkError, LinkFault, Placed, Site};

type Probe = fn(&Calc, &[u8], Site) -> Followed<Placed<u8>, [u8]>;

/// Generated methods and a schema that is read at run time agree on random bytes.
fn main() {
    let schema = diskschema::schema::Schema::parse(SCHEMA.0, SCHEMA.1).unwrap();
    let (layout, mut state, mut present) = (schema.layout("Calc").unwrap(), 1_u64, 0);
    let mut written = 0;
    assert_eq!(layout, Calc::LAYOUT);
    for round in 0..300 {
        let area = [(); 300].map(|()| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let byte = (state >> 56) as u8;
            [byte, byte % 4, byte % 2 * 255, (byte > 240).into(), byte % 32][round % 5]
        });
        let (area, site) = (&area[..], Site::new(&area[..]).at(round as u64 % 7));
        let (calc, dump) = (site.read::<Calc, _>(area).unwrap(), site.dump(area, layout).unwrap().to_string());
        let offset = |path: &str| {
            let line = dump.lines().find(|line| line.split(' ').nth(2) == Some(path))?;
            u64::from_str_radix(&line[2..10], 16).ok()
        };
        for (label, probe) in PROBES {
            match probe(&calc, area, site) {
                Ok(byte) => {
                    assert_eq!(offset(label), byte.map(|byte| byte.site().here()), "{label} in round {round}");
                    assert!(!dump.contains(&format!("# {label}:")), "{label} in round {round}");
                    present += usize::from(byte.is_some());
                }
                Err(LinkError::Fault(fault @ LinkFault::OffArea { .. })) => {
                    assert!(dump.contains(&format!("# {label}: {fault}")), "{label} in round {round}");
                }
                Err(other) => panic!("{other}"),
            }
        }
        let mut count = 0;
        for node in calc.nodes(area, site).unwrap_or_default().into_iter().flatten() {
            match node {
                Ok(node) => assert_eq!(offset(&format!("nodes[{count}].skip")), Some(node.site().here())),
                Err(LinkError::Fault(fault)) => assert!(dump.contains(&format!("# nodes: {fault}"))),
                Err(other) => panic!("{other}"),
            }
            count += 1;
        }
        assert_eq!(offset(&format!("nodes[{count}].skip")), None);

        // Each cell is written back in the order that it was read in, with a checksum that holds.
        let Ok(Some(far)) = calc.far(area, site) else { continue };
        assert_eq!(far.to_bytes(), area[far.site().here() as usize..][..Either::SIZE]);
        let cells = far.cells(area, far.site()).unwrap().unwrap();
        assert_eq!(offset(&format!("far.cells[{}].key", cells.len())), None);
        for (index, cell) in cells.enumerate() {
            let (mut cell, mut copy) = (cell.unwrap(), area.to_vec());
            let at = cell.site().here() as usize;
            cell.write(&mut copy).unwrap();
            assert_eq!(copy[at..][..3], area[at..][..3]);
            let moved = Site::new(&copy).at(far.site().here());
            if moved.read::<Either, _>(&copy).unwrap() == far {
                let (dump, path) = (moved.dump(&copy, Either::LAYOUT).unwrap().to_string(), format!(" cells[{index}].sum "));
                assert!(dump.lines().any(|line| line.contains(&path) && line.ends_with("[checksum holds]")), "{dump}");
                written += 1;
            }
        }
    }
    assert!(present > 10_000 && written > 100, "{present} {written}");
}
